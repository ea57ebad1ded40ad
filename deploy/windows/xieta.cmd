@echo off
rem Opens the field screen. Double-click it, or drop a job file on it.
chcp 65001 >nul
if not exist "%USERPROFILE%\xieta" mkdir "%USERPROFILE%\xieta"
set "XIETA_PYTHON=python"
where py >nul 2>nul && set "XIETA_PYTHON=py -3"
set "XIETA_RUN=%~dp0..\run.py"
set "XIETA_JOB=%~f1"
cd /d "%USERPROFILE%\xieta"
if defined XIETA_JOB (%XIETA_PYTHON% "%XIETA_RUN%" field "%XIETA_JOB%") else (%XIETA_PYTHON% "%XIETA_RUN%" field)
if errorlevel 1 pause
