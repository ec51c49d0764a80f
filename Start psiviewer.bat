@echo off
rem Double-click this to start psiviewer. The first start installs what it needs.
setlocal
set "PYTHON="
call :try py -3
call :try python
call :try python3
if defined PYTHON goto found
echo psiviewer needs Python 3.11 or later, and none was found on this computer.
echo.
echo 1. Download Python from https://www.python.org/downloads/ and install it.
echo 2. Double-click this file again.
echo.
pause
exit /b 1
:found
if not exist "%~dp0scripts\launch.py" (
  echo Unpack the whole ZIP file first: right-click it and choose Extract All.
  pause
  exit /b 1
)
%PYTHON% "%~dp0scripts\launch.py" %*
if errorlevel 1 pause
exit /b
:try
if defined PYTHON exit /b
%* -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>nul
if "%errorlevel%"=="0" set "PYTHON=%*"
exit /b
